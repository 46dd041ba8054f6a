"""What the developers run from the checkout, each as `python -m tools.FOLDER.NAME`."""
