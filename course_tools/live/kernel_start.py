"""Run by IPython when a kernel starts in the browser, through the variable PYTHONSTARTUP."""


def _prepare() -> None:
    import logging
    import os

    from tqdm import tqdm

    from course_tools.locations import material

    tqdm.monitor_interval = 0  # there are no threads
    # Every kernel builds that cache afresh, and would say so in red.
    fonts = logging.getLogger("matplotlib.font_manager")
    fonts.addFilter(lambda record: "building the font cache" not in record.getMessage())
    # Lesson 16's files come with the site.
    os.environ["COURSE_DATA"] = str(material() / "measurements")


if __name__ == "__main__":
    _prepare()
del _prepare  # this runs among the student's variables
