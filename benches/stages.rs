//! Times each stage of the CPU back end on one thread, and `cutPayoff`: `cargo bench --features stages`.

use std::time::Instant;

use payoffd::stages::{Stage, stages, with_and_without_cut};

/// The stages take turns, so that a slow spell of the machine hits them alike. Each keeps its best time.
const TURNS: usize = 300;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut stages = stages()?;
    println!("A daily barrier, in nanoseconds for each simulated price");
    for (time, stage) in nanoseconds(&mut stages).into_iter().zip(&stages) {
        println!("{:24}{time:6.2}", stage.name);
    }
    println!("\nThe time with cutPayoff, over the time without");
    for mut pair in with_and_without_cut()? {
        let times = nanoseconds(&mut pair);
        println!("{:24}{:6.3}", pair[0].name, times[1] / times[0]);
    }
    Ok(())
}

fn nanoseconds(stages: &mut [Stage]) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; stages.len()];
    for _ in 0..TURNS {
        for (stage, best) in stages.iter_mut().zip(&mut best) {
            let start = Instant::now();
            (stage.run)();
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / stage.prices as f64);
        }
    }
    best
}
