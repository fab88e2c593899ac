//! The fits that have been made. A fit depends on its smile alone, so each is kept under that smile's bits.

use std::sync::{Arc, LazyLock};

use moka::sync::Cache;

use super::{HestonParameters, LocalVol, Slice, Smile};

/// About the memory that each model's fits may take.
const CACHE_BYTES: u64 = 32 << 20;
const BYTES_A_WORD: usize = 16;
const BYTES_A_SLICE: usize = 400;

type Fits<M> = LazyLock<Cache<Vec<u64>, Arc<Fitted<M>>>>;

static LOCAL_VOLS: Fits<LocalVol> = LazyLock::new(empty_cache);
static HESTONS: Fits<HestonParameters> = LazyLock::new(empty_cache);

/// A model that was fitted to a smile.
pub struct Fitted<M> {
    /// What the fit found.
    pub model: M,
    /// Its price of each quote's option out of the money, slice by slice.
    pub prices: Vec<Vec<f64>>,
}

impl Smile {
    /// Its local vol. Callers that ask at the same time wait for one fit.
    pub fn local_vol(&self) -> Arc<Fitted<LocalVol>> {
        LOCAL_VOLS.get_with(self.bits(), || {
            let (model, prices) = LocalVol::fit(self);
            Arc::new(Fitted { model, prices })
        })
    }

    /// The Heston parameters that come nearest to it.
    pub fn heston(&self) -> Arc<Fitted<HestonParameters>> {
        HESTONS.get_with(self.bits(), || {
            let model = HestonParameters::fit(self);
            Arc::new(Fitted { model, prices: self.slices.iter().map(|slice| model.prices_of(slice)).collect() })
        })
    }

    fn bits(&self) -> Vec<u64> {
        let mut bits = Vec::new();
        for Slice { years, quotes, rate_variance } in &self.slices {
            bits.extend([years.to_bits(), rate_variance.to_bits(), quotes.len() as u64]);
            bits.extend(quotes.iter().flat_map(|quote| [quote.log_strike.to_bits(), quote.vol.to_bits()]));
        }
        bits
    }
}

fn empty_cache<M: Send + Sync + 'static>() -> Cache<Vec<u64>, Arc<Fitted<M>>> {
    let builder = Cache::<Vec<u64>, Arc<Fitted<M>>>::builder().max_capacity(CACHE_BYTES);
    builder.weigher(|bits, fit| (BYTES_A_WORD * bits.len() + BYTES_A_SLICE * fit.prices.len()) as u32).build()
}
