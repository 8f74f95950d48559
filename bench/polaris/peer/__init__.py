"""The least that an anchor must write to run Polaris, as the peer of the benchmarks."""
