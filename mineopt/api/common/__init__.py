"""The parts that several public functions share, or that one of them hands work to."""
