//! The values that are one of a few words. Each list gives a type its reader, its writer and its schema.

use payoffd_base::error;
use payoffd_contract::language;
use payoffd_engine::{self as engine, dates, market, risk};

/// Spells an enum of this crate, or with `Name(path)`, declares a newtype that spells another crate's.
macro_rules! words {
    ($type:ident($inner:ty) as $name:literal, $description:literal { $($word:literal => $variant:ident,)* }) => {
        #[doc = $description]
        #[derive(Clone, Copy)]
        pub struct $type(pub $inner);

        words!(@impl $type, $name, $description, $inner, $type, |it: $type| it.0, $($word => $variant,)*);
    };
    ($type:ident as $name:literal, $description:literal { $($word:literal => $variant:ident,)* }) => {
        words!(@impl $type, $name, $description, $type, |it| it, |it| it, $($word => $variant,)*);
    };
    (@impl $type:ident, $name:literal, $description:literal, $inner:ty, $wrap:expr, $unwrap:expr,
        $($word:literal => $variant:ident,)*) => {
        impl $type {
            /// As it is written.
            pub fn word(self) -> &'static str {
                type Inner = $inner;
                match $unwrap(self) {
                    $(Inner::$variant => $word,)*
                }
            }
        }

        impl payoffd_json::Read for $type {
            fn read(field: payoffd_json::Field) -> payoffd_base::error::Result<$type> {
                field.one_of(&[$(($word, <$inner>::$variant)),*]).map($wrap)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.word())
            }
        }

        $crate::api::schema::schema!(
            $type as $name,
            $description,
            $crate::api::schema::of_type(utoipa::openapi::Type::String).enum_values(Some([$($word),*]))
        );
    };
}

/// Where a price is worked out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackendKind {
    /// Every core.
    Cpu,
    /// A GPU.
    Cuda,
}

words!(BackendKind as "Backend", "Where a price is worked out." {
    "cpu" => Cpu,
    "cuda" => Cuda,
});

/// A form that an instrument is compiled to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum CodeTarget {
    /// The payoff IL, after `cutPayoff`.
    Il,
    /// CUDA C.
    Cuda,
    /// What NVRTC makes of the CUDA C.
    Ptx,
    /// A Haskell module.
    Haskell,
    /// A Futhark module. Not yet compiled: no Futhark compiler has checked this output.
    Futhark,
}

words!(CodeTarget as "CodeTarget", "A form that an instrument is compiled to." {
    "il" => Il,
    "cuda" => Cuda,
    "ptx" => Ptx,
    "haskell" => Haskell,
    "futhark" => Futhark,
});

/// A form that a reply can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// One document.
    Json,
    /// A row for each price.
    Csv,
    /// A line for each price, sent as it comes.
    Ndjson,
}

words!(Format as "Format", "A form that a reply can take." {
    "json" => Json,
    "csv" => Csv,
    "ndjson" => Ndjson,
});

words!(Precision(engine::Precision) as "Precision", "The type of the numbers on a path. Sums are always `f64`." {
    "f64" => F64,
    "f32" => F32,
});

/// Those that a request can name.
#[derive(Clone, Copy)]
pub enum Greek {
    Delta,
    Gamma,
    Vega,
    Rho,
    Theta,
}

impl From<Greek> for risk::Greek {
    fn from(greek: Greek) -> risk::Greek {
        match greek {
            Greek::Delta => risk::Greek::Delta,
            Greek::Gamma => risk::Greek::Gamma,
            Greek::Vega => risk::Greek::Vega,
            Greek::Rho => risk::Greek::Rho,
            Greek::Theta => risk::Greek::Theta,
        }
    }
}

words!(Greek as "Greek", "A derivative of the price." {
    "delta" => Delta,
    "gamma" => Gamma,
    "vega" => Vega,
    "rho" => Rho,
    "theta" => Theta,
});

words!(MissingFixings(market::MissingFixings) as "MissingFixings", "What stands in for a fixing that the market lacks." {
    "error" => Error,
    "previous" => Previous,
    "spot" => Spot,
});

words!(Model(market::ModelKind) as "Model", "How a price moves." {
    "black_scholes" => BlackScholes,
    "local_vol" => LocalVol,
    "heston" => Heston,
});

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.word())
    }
}

words!(DeltaKind(market::DeltaKind) as "DeltaKind", "What a quoted delta is the derivative in." {
    "spot" => Spot,
    "forward" => Forward,
});

words!(Axis(payoffd_tables::Axis) as "Axis", "What the numbers along a surface are." {
    "strike" => Strike,
    "moneyness" => Moneyness,
});

words!(Roll(dates::Roll) as "Roll", "Where a closed day of a schedule moves to." {
    "following" => Following,
    "modified_following" => ModifiedFollowing,
    "preceding" => Preceding,
    "none" => None,
});

words!(DayCount(dates::DayCount) as "DayCount", "How a period becomes a fraction of a year." {
    "30/360" => BondBasis,
    "30E/360" => EurobondBasis,
    "ACT/360" => Actual360,
    "ACT/365F" => Actual365Fixed,
    "ACT/ACT" => ActualActual,
});

words!(ParameterType(language::ParameterType) as "ParameterType", "What a template parameter takes in `tenv`." {
    "days" => Days,
    "number" => Number,
    "bool" => Bool,
    "schedule" => Schedule,
    "numbers" => Numbers,
    "labels" => Labels,
});

words!(Decimal(payoffd_tables::Decimal) as "Decimal", "The mark before a number's decimals." {
    "comma" => Comma,
    "point" => Point,
});

words!(Code(error::Code) as "Code", "The kinds of failure. Their names are part of the API." {
    "invalid_json" => InvalidJson,
    "unauthorized" => Unauthorized,
    "forbidden" => Forbidden,
    "not_found" => NotFound,
    "method_not_allowed" => MethodNotAllowed,
    "precondition_failed" => PreconditionFailed,
    "syntax_error" => SyntaxError,
    "type_error" => TypeError,
    "not_causal" => NotCausal,
    "invalid_request" => InvalidRequest,
    "invalid_parameter" => InvalidParameter,
    "invalid_market" => InvalidMarket,
    "missing_fixing" => MissingFixing,
    "invalid_file" => InvalidFile,
    "not_finite" => NotFinite,
    "no_solution" => NoSolution,
    "limit_exceeded" => LimitExceeded,
    "overloaded" => Overloaded,
    "unavailable" => Unavailable,
    "deadline_exceeded" => DeadlineExceeded,
    "internal" => Internal,
});
