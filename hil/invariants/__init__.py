"""What must hold in every run, judged on the plant's true values and on the bus alone."""
