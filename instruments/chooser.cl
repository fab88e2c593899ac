# An option on one unit of U, settled in cash on day T, whose holder says on ChoiceDate whether it is a call or a put.
# It is a call if the choice MakeCall is taken on that day, and otherwise a put.
#
# U: the underlying
# ChoiceDate: the day of the choice, no later than T
# T: the day of expiry
# K: the strike
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "ChoiceDate": 90, "T": 180, "K": 250}, "market": "demo"}
translate(ChoiceDate, if(chooses(me, MakeCall),
  translate(T - ChoiceDate, scale(max(obs(U, 0) - K, 0), transfer(you, me, PayCcy))),
  translate(T - ChoiceDate, scale(max(K - obs(U, 0), 0), transfer(you, me, PayCcy)))))
