"""Images, TIFF stacks and folders of them. Each library is imported only for its format."""
