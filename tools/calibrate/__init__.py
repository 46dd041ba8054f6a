"""Fit and check the estimate of PSNR that needs no reference."""
