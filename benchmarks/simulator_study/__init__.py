"""The steps of benchmarks/simulator.py. README.md gives the design."""
