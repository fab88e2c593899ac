//! The parameters of Heston's model.

use macro_rules_attribute::derive;
use payoffd_base::error::Result;
use payoffd_base::limits;
use payoffd_engine::smile::HestonParameters;
use payoffd_json::{Field, Read, derive_read};
use serde::Serialize;
use utoipa::ToSchema;

/// `dv = kappa (theta - v) dt + sigma √v dV`, where `V` and the price's Brownian motion have the correlation `rho`.
#[derive(Serialize, ToSchema, derive_read!)]
pub struct Heston {
    /// The variance now, which is the square of a vol.
    #[schema(value_type = f64)]
    v0: Variance,
    /// How fast the variance reverts, by the year.
    #[schema(value_type = f64)]
    kappa: Kappa,
    /// The variance that it reverts to.
    #[schema(value_type = f64)]
    theta: Variance,
    /// The vol of the variance.
    #[schema(value_type = f64)]
    sigma: Sigma,
    /// From -1 to 1.
    #[schema(value_type = f64)]
    rho: Rho,
}

macro_rules! bounded {
    ($($name:ident from $least:expr, to $most:expr;)*) => {$(
        #[derive(Serialize)]
        struct $name(f64);

        impl Read for $name {
            fn read(field: Field) -> Result<$name> {
                let within = Some(field.number()?).filter(|number| ($least..=$most).contains(number));
                within.map($name).ok_or_else(|| field.expected(&format!("from {} to {}", $least, $most)))
            }
        }
    )*};
}

bounded! {
    Variance from 0.0, to limits::VOL * limits::VOL;
    Kappa from 0.0, to limits::HESTON_KAPPA;
    Sigma from 0.0, to limits::HESTON_SIGMA;
    Rho from -1.0, to 1.0;
}

impl From<Heston> for HestonParameters {
    fn from(Heston { v0, kappa, theta, sigma, rho }: Heston) -> HestonParameters {
        HestonParameters { v0: v0.0, kappa: kappa.0, theta: theta.0, sigma: sigma.0, rho: rho.0 }
    }
}

impl From<HestonParameters> for Heston {
    fn from(HestonParameters { v0, kappa, theta, sigma, rho }: HestonParameters) -> Heston {
        Heston { v0: Variance(v0), kappa: Kappa(kappa), theta: Variance(theta), sigma: Sigma(sigma), rho: Rho(rho) }
    }
}
