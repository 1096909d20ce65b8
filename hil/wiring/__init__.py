"""How the plant's nodes speak and listen: the config's mapping, turned round."""
