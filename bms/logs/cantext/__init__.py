"""One reader for CAN logs in text: a line is cut into fields, and the fields are decoded."""
