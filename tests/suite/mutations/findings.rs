//! What mutation has found, each at its smallest.
