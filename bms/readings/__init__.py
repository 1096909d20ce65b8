"""The first stage of a tick: what the frames say of the stores, the VCU and the actuators."""
