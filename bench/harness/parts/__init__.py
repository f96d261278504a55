"""The parts of the benchmark. Each measures alone, and returns its result as JSON."""
