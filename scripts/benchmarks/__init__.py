"""The benchmarks, and the seeded problems that they share with the tests."""
