"""The estimate of PSNR without a reference."""
