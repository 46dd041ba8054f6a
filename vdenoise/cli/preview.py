"""`vdenoise preview`."""

from click import argument, command, option

from vdenoise.cli import messages


@command(short_help="See the result on any frame before a whole run.")
@argument("source", metavar="IN")
@option("--port", metavar="N", default=0, help="The page's port; 0 takes a free one.")
@option("--no-browser", is_flag=True, help="Only print the page's address.")
def preview(source: str, port: int, no_browser: bool) -> None:
    """Open a page that shows any frame of IN before and after denoising, until Ctrl-C.

    IN is a video, an image, a TIFF stack or a folder of images. Try settings there, measure the
    noise in a box, and copy the command for the whole run.
    """
    from vdenoise.preview.serving import preview_file

    preview_file(
        source,
        port=port,
        no_browser=no_browser,
        on_notice=messages.say,
        on_warning=messages.warning,
    )
