"""The live page and its metrics. Imported only for --web."""
