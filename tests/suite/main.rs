//! Every test that goes through the program, in one binary so that it links once.

mod bad_input;
mod corpus;
mod dem;
mod documented;
mod exchange;
mod faults;
mod files;
mod large;
mod library;
mod measuring;
mod mutations;
mod opc;
mod opc_files;
mod ordinary_files;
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
