"""The parts of `read_log`: decoding, one parser for each format, and the choice of a run."""
