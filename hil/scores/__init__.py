"""How useful a BMS is: what it publishes, against what the plant can really do."""
