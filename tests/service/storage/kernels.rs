//! Kernels that one replica compiles and another runs.

use serde_json::json;

use super::start;
use crate::checks::*;
use crate::database::{Database, on_both_stores};
use crate::gpu::{assert_backends_agree, start_on_cuda};
use crate::server::Server;

on_both_stores![
    #[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
    a_kernel_is_compiled_by_one_replica_only_and_again_if_it_is_damaged
];

/// Deletes the shipped instruments but for those `kept`, since NVRTC is slow.
pub fn thin_out(database: &Database, kept: &[&str]) {
    let server = start(database);
    for instrument in server.instruments().iter().filter(|it| !kept.contains(&text(&it["name"]))) {
        server.delete(&format!("/instruments/{}", text(&instrument["name"]))).json(204);
    }
}

/// Prices the note on the GPU, and returns how many kernels the server has compiled.
fn compilations_to_price(server: &Server) -> u64 {
    let reply = assert_backends_agree(server, &json!({"instrument": "note", "market": market()}), 1e-9);
    assert_estimates(&reply, 100.0 + 7.0 * discount(30.0));
    server.compilations("cuda")
}

fn a_kernel_is_compiled_by_one_replica_only_and_again_if_it_is_damaged(database: Database) {
    thin_out(&database, &[]);
    let replicas = [(); 2].map(|()| start_on_cuda(&database, &[]));
    replicas[0].register("note", &pays(30, "obs(A, 0) + 7"));
    assert_eq!(replicas.each_ref().map(compilations_to_price), [1, 0]);
    assert_eq!(database.rows("kernels"), 1);

    // After the first it still loads, and would give a wrong price.
    let altered = match database {
        Database::Sqlite(_) => "ptx = CAST(replace(CAST(ptx AS TEXT), 'add.rn.f64', 'sub.rn.f64') AS BLOB)",
        Database::Postgres(..) => {
            "ptx = convert_to(replace(convert_from(ptx, 'UTF8'), 'add.rn.f64', 'sub.rn.f64'), 'UTF8')"
        }
    };
    for damage in [altered, "ptx = substr(ptx, 1, 1000)", "ptx = 'text', cubin = 'text'", "checksum = ''"] {
        database.execute(&format!("UPDATE kernels SET {damage}"));
        for expected in [1, 0] {
            assert_eq!(compilations_to_price(&start_on_cuda(&database, &[])), expected, "{damage}");
        }
    }
}
