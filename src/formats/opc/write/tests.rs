//! Grids written as OPCs, and read again.
