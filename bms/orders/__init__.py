"""What other nodes are told, as plain records. Each default is the safe state."""
