// The payoff of an instrument too large to compile in good time. It runs `job.code`, which `codegen/bytecode.rs`
// writes, and keeps its registers in spare rows of the path table.

template <typename T> __device__ __forceinline__ T& register_cell(const Job<T>& job, int number) {
    return cell(job, first_spare_row(job) + number);
}

// A register, or the bitwise complement of an argument's slot.
template <typename T> __device__ __forceinline__ T operand(const Job<T>& job, int code) {
    return code >= 0 ? register_cell(job, code) : argument(job, ~code);
}

#define UNARY_CASE(name) \
    case OP_##name: to = name(operand(job, op.y)); break;
#define BINARY_CASE(name) \
    case OP_##name: to = name(operand(job, op.y), operand(job, op.z)); break;

template <typename T> __device__ __forceinline__ T payoff(const Job<T>& job) {
    int day = 0;
    for (int next = 0;;) {
        const int4 op = __ldg(job.code + next++);
        T& to = register_cell(job, op.x >> 8);
        switch (op.x & 0xff) {
            case OP_Return: return operand(job, op.y);
            case OP_Copy: to = operand(job, op.y); break;
            case OP_Item: to = item(job, operand(job, op.y)); break;
            case OP_Read: case OP_Read + 1: case OP_Read + 2: case OP_Read + 3:
                to = read(job, series((op.x & 0xff) - OP_Read, operand(job, op.w)), day + base(job, op.y) + op.z);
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
            case OP_GoBack: day -= base(job, op.y) + op.z; break;
            case OP_GoForward: day = (int)to + (int)operand(job, op.y); break;
            case OP_NextDay:
                if (day < (int)to + base(job, op.y) + op.z) day++, next = op.w;
                break;
            OPERATOR_CASES
        }
    }
}
