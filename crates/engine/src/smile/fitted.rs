//! The fits that have been made, and their responses. Each depends on its smile alone, and is kept under its bits.

use std::sync::{Arc, LazyLock};

use moka::sync::Cache;

use super::{HestonParameters, LocalVol, Slice, Smile, heston, local_vol};

/// About the memory that each model's fits may take, and Heston's responses.
const CACHE_BYTES: u64 = 32 << 20;
/// A local vol's response grows as the square of the expiries. That of 9 takes 0.5 MB, and that of 100 takes 46 MB.
const LOCAL_VOL_RESPONSE_BYTES: u64 = 96 << 20;
const BYTES_A_WORD: usize = 16;
const BYTES_A_SLICE: usize = 400;

type BySmile<T> = Cache<Vec<u64>, Arc<T>>;

static LOCAL_VOLS: LazyLock<BySmile<Fitted<LocalVol>>> = LazyLock::new(|| empty_cache(CACHE_BYTES, Fitted::bytes));
static HESTONS: LazyLock<BySmile<Fitted<HestonParameters>>> = LazyLock::new(|| empty_cache(CACHE_BYTES, Fitted::bytes));
static LOCAL_VOL_RESPONSES: LazyLock<BySmile<local_vol::Response>> =
    LazyLock::new(|| empty_cache(LOCAL_VOL_RESPONSE_BYTES, local_vol::Response::bytes));
static HESTON_RESPONSES: LazyLock<BySmile<heston::Response>> =
    LazyLock::new(|| empty_cache(CACHE_BYTES, heston::Response::bytes));

/// A model that was fitted to a smile.
pub struct Fitted<M> {
    /// What the fit found.
    pub model: M,
    /// Its price of each quote's option out of the money, slice by slice.
    pub prices: Vec<Vec<f64>>,
}

impl<M> Fitted<M> {
    fn bytes(&self) -> usize {
        BYTES_A_SLICE * self.prices.len()
    }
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

    /// The local vol of `base`, moved to first order in the difference of the smiles. With other expiries or counts of
    /// quotes, it is this smile's own fit.
    pub fn local_vol_near(&self, base: &Smile) -> LocalVol {
        if self == base || !self.has_layout_of(base) {
            return self.local_vol().model.clone();
        }
        let respond = || Arc::new(local_vol::Response::new(base, &base.local_vol().model));
        LOCAL_VOL_RESPONSES.get_with(base.bits(), respond).moved(base, self)
    }

    /// The same for Heston's parameters.
    pub fn heston_near(&self, base: &Smile) -> HestonParameters {
        if self == base || !self.has_layout_of(base) {
            return self.heston().model;
        }
        let respond = || Arc::new(heston::Response::new(base, &base.heston().model));
        HESTON_RESPONSES.get_with(base.bits(), respond).moved(base, self).unwrap_or_else(|| self.heston().model)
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

fn empty_cache<T: Send + Sync + 'static>(capacity: u64, bytes: fn(&T) -> usize) -> BySmile<T> {
    let builder = BySmile::<T>::builder().max_capacity(capacity);
    builder.weigher(move |bits, kept| (BYTES_A_WORD * bits.len() + bytes(kept)) as u32).build()
}
