"""What the load asks for over time."""
