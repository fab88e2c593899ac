//! Option chains.

use super::*;

const CHAIN: &str =
    "2027-04-05 C90=11.47/11.57, 2027-04-05 C120=-/0.06, 2027-04-05 P90=1.3/1.4, 2027-04-05 P120=19.57/19.67";

#[test]
fn calls_stand_above_puts_or_beside_them() {
    for file in [
        "Expiration,Type,Strike,Bid,Ask,Volume\n2027-04-05,call,90,11.47,11.57,12\n2027-04-05,call,120,0.00,0.06,12\n\
         2027-04-05,put,90,1.30,1.40,12\n2027-04-05,put,120,19.57,19.67,12\n",
        "As of 4 Jan 2027\nCalls expiring Apr 5, 2027\nSymbol,Strike,Bid,Ask,IV\nABC270405C00090000,90,11.47,11.57,25%\n\
         ABC270405C00120000,120,-,0.06,14%\n\nPuts\nSymbol,Strike,Bid,Ask,IV\nABC270405P00090000,90,1.3,1.4,25%\n\
         ABC270405P00120000,120,19.57,19.67,14%\n",
        "Expiry,Call Bid,Call Ask,Strike,Put Bid,Put Ask\n2027-04-05,11.47,11.57,90,1.3,1.4\n2027-04-05,,0.06,120,19.57,19.67\n",
        "Expiry;5 Apr 2027\nBid;Ask;Strike;Bid;Ask\n11,47;11,57;90;1,3;1,4\n0;0,06;120;19,57;19,67\n",
        "Puts,,,Calls,\nBid,Ask,Strike,Bid,Ask\n\"April 5, 2027\"\n1.3,1.4,90,11.47,11.57\n19.57,19.67,120,0,0.06\n",
    ] {
        assert_read(file, CHAIN);
    }
}

#[test]
fn a_chain_that_is_unclear_or_wrong_is_refused() {
    let chain = |row: &str| format!("Expiry,Type,Strike,Bid,Ask\n3M,C,90,11,12\n{row}\n");
    assert_refused(&chain("3M,P,90,2,1"), &["row 3, column `Bid`", "above the ask"]);
    assert_refused(&chain("3M,P,90,-1,1"), &["row 3, column `Bid`", "below 0"]);
    assert_refused(&chain("3M,X,90,1,2"), &["row 3, column `Type`", "neither"]);
    assert_refused(&chain("3M,P,90,20%,21%"), &["row 3", "not a price"]);
    assert_refused(&chain("3M,P,,1,2"), &["row 3, column `Strike`"]);
    assert_refused(&chain("3M,C,90,11,13"), &["row 3", "another bid or ask in row 2"]);
    assert_refused("Expiry,Strike,Bid,Ask\n3M,90,11,12\n", &["a call or a put"]);
    assert_refused("Expiry,Strike,Bid,Ask,Bid,Ask\n3M,90,11,12,1,2\n", &["which bids and asks"]);
    assert_refused("Calls as of 2027-01-04\nStrike,Bid,Ask\n90,11,12\n", &["no expiry"]);
    assert_refused("Calls 2027-04-05\nStrike,Bid,Ask\n90,11,12\nJul 27\n95,9,10\n", &["row 4", "no expiry"]);
}
