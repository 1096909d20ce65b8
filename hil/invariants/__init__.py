"""What must hold in every run, checked on the plant's true values and on the bus alone."""
