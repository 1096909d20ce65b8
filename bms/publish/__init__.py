"""The last stage of a tick: the named values, and the frames that carry them."""
