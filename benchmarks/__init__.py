"""Speed against peers. Each ``bench_*.py`` lists its generators of rows in MEASURES."""
