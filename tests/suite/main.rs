//! Every test that goes through the program, in one binary so that it links once.

mod bad_input;
mod corpus;
mod dem;
mod exchange;
mod files;
mod measuring;
mod opc;
mod opc_files;
mod pictures;
mod program;
mod regression;
mod scenes;
mod server;
mod streaming;
mod tiles;
mod tunnels;
mod vista;
mod vrml;
mod window;
