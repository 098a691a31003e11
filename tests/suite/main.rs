//! Every test that goes through the program, in one binary so that it links once.

mod bad_input;
mod corpus;
mod dem;
mod files;
mod opc;
mod opc_files;
mod pictures;
mod program;
mod server;
mod streaming;
mod tiles;
mod vista;
mod window;
