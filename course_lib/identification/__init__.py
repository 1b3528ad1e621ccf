"""Models from data: fitted twins, any order, least squares, test signals and real measurements."""
