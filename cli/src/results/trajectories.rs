//! How the Hamiltonian moves of a chain fared.

use ssmc::Posterior;

pub struct Trajectories<'a> {
    /// At each draw.
    pub energy: &'a [f64],
    /// Since the draw before.
    pub divergences: &'a [f64],
}

impl<'a> Trajectories<'a> {
    /// One for each chain, or none if the chains made no such moves.
    pub fn of(posterior: &'a Posterior) -> Vec<Self> {
        let moves = posterior.chains().iter().any(|chain| !chain.acceptance().is_empty());
        let traces = posterior.energy().zip(posterior.divergences()).filter(|_| moves);
        let (energy, divergences) = traces.unwrap_or_default();
        let chain = |(energy, divergences)| Self { energy, divergences };
        energy.into_iter().zip(divergences).map(chain).collect()
    }

    pub fn diverged(&self) -> u64 {
        self.divergences.iter().sum::<f64>() as u64
    }

    /// The energy less its mean.
    pub fn centred(&self) -> impl Iterator<Item = f64> {
        let mean = self.energy.iter().sum::<f64>() / self.energy.len() as f64;
        self.energy.iter().map(move |energy| energy - mean)
    }

    /// From each draw to the next.
    pub fn changes(&self) -> impl Iterator<Item = f64> {
        self.energy.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// The estimated Bayesian fraction of missing information (Betancourt 2016).
    pub fn e_bfmi(&self) -> f64 {
        self.changes().map(|x| x * x).sum::<f64>() / self.centred().map(|x| x * x).sum::<f64>()
    }
}
