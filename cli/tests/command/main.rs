//! The command, run as a user runs it.

mod approximating;
mod cache;
mod checking;
mod filtering;
mod fit;
mod fitting;
mod from_fit;
mod functions;
mod inputs;
mod learning;
mod loading;
mod long_runs;
mod marginalising;
mod maximising;
mod memory;
mod predictive;
mod references;
mod remedies;
mod resuming;
mod same_bits;
mod signals;
mod sizes;
mod slips;
mod starts;
mod support;
mod tables;
