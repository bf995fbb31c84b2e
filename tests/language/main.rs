//! The BUGS language: what compiles, and what it computes.

mod bad_data;
mod cases;
mod censoring;
mod degenerate;
mod densities;
mod enumerated;
mod extension;
mod functions;
mod idioms;
mod layers;
mod loaded;
mod nodes;
mod online;
mod random;
mod recall;
mod reference;
mod slips;
mod stepless;
mod support;
mod typed;
mod units;
mod written;
