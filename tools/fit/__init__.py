"""Fit the noise estimator, the gates and the reports' PSNR estimate, on simulated cameras."""
