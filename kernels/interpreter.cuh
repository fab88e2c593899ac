// The payoff of an instrument too large to compile in good time, and of any whose cash flows are recorded. It runs the
// instructions that `codegen/bytecode.rs` writes, and keeps its registers in spare rows of the path table.

template <typename T> INLINE T& register_cell(const Job<T>& job, int number) {
    return job.cells[(u64)(job.launch.first_spare_row + number) * job.launch.pitch];
}

// A register, or the bitwise complement of an argument's slot.
template <typename T> INLINE T operand(const Job<T>& job, int code) {
    return code >= 0 ? register_cell(job, code) : argument(job, ~code);
}

#define UNARY_CASE(name) \
    case OP_##name: to = name(operand(job, op.y)); break;
#define BINARY_CASE(name) \
    case OP_##name: to = name(operand(job, op.y), operand(job, op.z)); break;

// The account of a transfer on a day, or -1 if it is past.
template <typename T> INLINE T account(const Job<T>& job, int series, int day) {
    return T(__ldg(job.template input<int>(job.inputs.accounts) + position(column(job, series), day)));
}

template <typename T> INLINE void record(const Job<T>& job, T account, T amount, T worth) {
    if (account < T(0) || amount == T(0)) return;
    double* cell = job.launch.ledger + (2 * (u64)(int)account * job.launch.pitch + job.path);
    cell[0] += amount;
    cell[job.launch.pitch] += worth;
}

template <typename T> INLINE T interpret(const Job<T>& job) {
    int day = 0;
    for (int next = 0;;) {
        const int4 op = __ldg(job.template input<int4>(job.inputs.code) + next++);
        T& to = register_cell(job, op.x >> 8);
        switch (op.x & 0xff) {
            case OP_Return: return operand(job, op.y);
            case OP_Copy: to = operand(job, op.y); break;
            case OP_Item: to = item(job, operand(job, op.y)); break;
            case OP_Element: to = element(job, op.y, operand(job, op.z)); break;
            case OP_Store: element(job, op.y, operand(job, op.z)) = operand(job, op.w); break;
            case OP_PositionAfter: to = position_after(job, op.y, op.z, operand(job, op.w)); break;
            case OP_Day: to = T(day + base(job, op.y) + op.z); break;
            case OP_Read: case OP_Read + 1: case OP_Read + 2: case OP_Read + 3:
            case OP_Read + 4: case OP_Read + 5: case OP_Read + 6:
                to = read(job, series((op.x & 0xff) - OP_Read, operand(job, op.w)), day + base(job, op.y) + op.z);
                break;
            case OP_CashAccount: to = account(job, 0, day + base(job, op.y) + op.z); break;
            case OP_AssetAccount:
                to = account(job, series(TRANSFERRED, operand(job, op.w)), day + base(job, op.y) + op.z);
                break;
            case OP_Record:
                record(job, to, operand(job, op.y), operand(job, op.z));
                to = operand(job, op.z);
                break;
            case OP_Past: to = past(job, day + base(job, op.y) + op.z); break;
            case OP_Jump: next = op.w; break;
            case OP_Branch: {
                const T condition = operand(job, op.y);
                if (condition != condition) to = condition;
                next = condition == T(1) ? next : condition == T(0) ? op.z : op.w;
                break;
            }
            case OP_SaveDay: to = T(day); break;
            case OP_RestoreDay: day = (int)to; break;
            case OP_SetDay: day = (int)operand(job, op.y); break;
            case OP_GoBack: day -= base(job, op.y) + op.z; break;
            case OP_GoForward: day = (int)to + (int)operand(job, op.y); break;
            case OP_NextDay:
                if (day < (int)to + base(job, op.y) + op.z) day++, next = op.w;
                break;
            OPERATOR_CASES
        }
    }
}

template <typename T> struct Payoff {
    INLINE Payoff(const Job<T>&) {}
    INLINE T of_path(const Job<T>& job) const { return interpret(job); }
};
