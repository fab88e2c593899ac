//! The surfaces of stored markets. Each is a field of its market's body, so an upload is an edit of that.

mod file;

use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_engine::market::{Market, ModelKind, PlacedSurface};
use payoffd_json::{JsonBuf, Kind, parse};
use payoffd_tables::SurfaceOptions;

use super::edits::with_asset;
use super::large_files::LargeFiles;
use super::markets::Markets;
use crate::api::market::read_market;
use crate::api::surfaces::{SurfaceFit, SurfaceUpload};
use crate::runtime::{Lane, Runtime, blocking};
use crate::store::{Author, Conditions, StoredText, Tag};

/// What storing a surface left.
pub struct WrittenSurface {
    pub report: SurfaceUpload,
    /// That of the market.
    pub tag: Tag,
}

/// The stored surfaces.
pub struct Surfaces {
    runtime: Arc<Runtime>,
    markets: Arc<Markets>,
    large_files: Arc<LargeFiles>,
}

/// A file, and whose surface it is.
struct Upload<File> {
    label: String,
    file: File,
    options: SurfaceOptions,
}

impl Surfaces {
    pub(super) fn new(runtime: Arc<Runtime>, markets: Arc<Markets>, large_files: Arc<LargeFiles>) -> Surfaces {
        Surfaces { runtime, markets, large_files }
    }

    /// Makes a file the label's surface, in place of any `vol` or `surface`. The `conditions` are on the market.
    pub async fn put(
        &self,
        market: &str,
        label: String,
        file: impl AsRef<[u8]> + Send + Sync + 'static,
        options: SurfaceOptions,
        conditions: Conditions,
    ) -> Result<WrittenSurface> {
        let _admitted = self.large_files.admit(file.as_ref()).await;
        let upload = Arc::new(Upload { label, file, options });
        let laid_over = |body: String| {
            let upload = upload.clone();
            blocking(move || upload.laid_over(&body).map_err(Error::without_pointer))
        };
        // The fit is made before the market is locked, and again only if another write has come between.
        let StoredText { checksum, text } = self.markets.text(market).await?;
        let mut edited = laid_over(text).await?;
        let mut edit = self.runtime.store.edit_market(market).await?;
        let current = edit.checksum().await?;
        conditions.check(&format!("the market `{market}`"), current.as_deref().map(Tag::of).as_ref())?;
        if current != Some(checksum) {
            let deleted = || Code::NotFound.error(format!("the market `{market}` has been deleted"));
            edited = laid_over(edit.body().await?.ok_or_else(deleted)?).await?;
        }
        let tag = edit.set_body(&edited.body, Author::User).await?;
        edit.commit().await.map(|()| WrittenSurface { report: edited.report, tag })
    }

    /// The label's quotes beside a model's fit.
    pub async fn fit(&self, market: &str, label: String, model: Option<ModelKind>) -> Result<SurfaceFit> {
        let market = self.markets.get(market).await?.market;
        let permit = self.runtime.queues.permit(Lane::Small).await?;
        blocking(move || {
            let _permit = permit;
            let Fitting { surface, model } = Fitting::new(&market, &label, model).map_err(Error::without_pointer)?;
            Ok(SurfaceFit::new(model, surface.report(model), doubts(&market, &surface, &label, model)))
        })
        .await
    }
}

/// A market's body with a new surface.
struct Edited {
    body: String,
    report: SurfaceUpload,
}

impl<File: AsRef<[u8]>> Upload<File> {
    fn laid_over(&self, body: &str) -> Result<Edited> {
        let label = &self.label;
        let old = parse(body.as_bytes())?;
        // The file is read by the spot and the curves alone.
        let bare = with_asset(old.json(), label, |fields| fields.retain(|key, _| key != "surface" && key != "model"));
        let bare = read_market(bare.json())?;
        let asset = bare.own_quote(label, None)?;
        let read = file::read(self.file.as_ref(), label, &asset, bare.as_of, &self.options)?;
        let new = with_asset(old.json(), label, |fields| {
            fields.remove("vol");
            fields.insert("surface".to_owned(), read.surface.clone());
        });
        let market = read_market(new.json())?;

        let mut warnings = read.warnings;
        if has_vol(&old, label) {
            warnings.push(format!("the surface takes the place of the `vol` of `{label}`"));
        }
        if market.own_quote(label, None).is_ok_and(|quote| quote.heston.is_some()) {
            warnings.push(format!(
                "`{label}` keeps its `heston`, so only a request with another `model` reads the surface"
            ));
        }
        match Fitting::new(&market, label, None) {
            Ok(Fitting { surface, model }) => warnings.extend(doubts(&market, &surface, label, model)),
            Err(error) => warnings.push(format!("the surface was not fitted: {}", error.detail())),
        }
        let report = SurfaceUpload { quotes_stored: market.surface_quotes(label), reading: read.reading, warnings };
        Ok(Edited { body: new.json().to_text(), report })
    }
}

fn has_vol(market: &JsonBuf, label: &str) -> bool {
    ["underlyings", "currencies"].iter().any(|group| !market.json().get(group).get(label).get("vol").is(Kind::Null))
}

/// A surface on its market's own date, and the model to fit to it.
struct Fitting {
    surface: Arc<PlacedSurface>,
    model: ModelKind,
}

impl Fitting {
    fn new(market: &Market, label: &str, asked: Option<ModelKind>) -> Result<Fitting> {
        let placed = market.own_quote(label, Some(ModelKind::LocalVol))?;
        if market.surface_quotes(label) == 0 {
            return Err(Code::NotFound.error(format!("`{label}` has no `surface`")));
        }
        let no_spot = || Code::InvalidMarket.error(format!("`{label}` has no `spot`, which its surface needs"));
        let own = market.own_quote(label, None)?;
        let model = asked.or(own.model.filter(|_| own.surface.is_some())).unwrap_or(ModelKind::LocalVol);
        Ok(Fitting { surface: placed.surface.ok_or_else(no_spot)?, model })
    }
}

fn doubts(market: &Market, surface: &PlacedSurface, label: &str, model: ModelKind) -> Vec<String> {
    let mut doubts = surface.expiries.last().map_or_else(Vec::new, |last| surface.doubts(label, model, last.days));
    doubts.extend(market.refusal_under_rates(label, model).map(|error| error.detail()));
    doubts
}
