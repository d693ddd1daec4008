"""The games of the benchmark's version 2, each with a yardstick: its true best response, which no method can read."""
