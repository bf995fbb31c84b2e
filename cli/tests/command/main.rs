//! The command, run as a user runs it.

mod cache;
mod checking;
mod comparing;
mod filtering;
mod fit;
mod fitting;
mod functions;
mod inputs;
mod loading;
mod long_runs;
mod maximising;
mod memory;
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
