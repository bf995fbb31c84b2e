//! What a fit does with each unknown.

/// What is done with a random node that the data do not give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Treatment {
    /// It has unconstrained coordinates for Hamiltonian moves.
    Free,
    /// The same, standardised by a Gaussian approximation that follows the free nodes.
    Standardised,
    /// The same again, but the coordinates are the states that it drives.
    Driving,
    /// It is linear and Gaussian given the rest, and is integrated out.
    Integrated,
    /// It is discrete, and is summed out.
    Summed,
    /// Hamiltonian moves leave it to others.
    Held,
    /// The same, where those are conditional SMC. Only a description tells the two apart.
    Filtered,
    /// No observation depends on it.
    Drawn,
}
