// Behaviour for the cells of which Yosys has only the outline. _cell_models.py connects them.

// The ECP5's 18 by 18 multiplier, with none of its registers. Each operand is in two's complement
// if its `signed` input is high.
module multiplier_model (
    input [17:0] a,
    input [17:0] b,
    input signed_a,
    input signed_b,
    output [35:0] p
);
    wire signed [35:0] wide_a = {{18{signed_a & a[17]}}, a};
    wire signed [35:0] wide_b = {{18{signed_b & b[17]}}, b};
    assign p = wide_a * wide_b;
endmodule

// A block RAM of either family, with two ports on one clock and no output register.
//
// It holds bytes of nine bits. An address counts the lower eight bits of each, and words of 1, 2 or
// 4 bits use only those. A port ignores the bits of the address that count within its word.
module block_ram_model #(
    parameter BYTES = 2048,
    parameter [9*BYTES-1:0] CONTENTS = 0,
    // If 0, a reset acts whatever the enable does, and it stops that port's write.
    parameter RESET_NEEDS_ENABLE = 0,
    // If 1, a port that writes in the mode OLD shows the old word to the other port too.
    parameter SHARES_OLD_WORD = 0,
    parameter READ_BITS_A = 18, READ_BITS_B = 18,
    parameter WRITE_BITS_A = 18, WRITE_BITS_B = 18,
    // What a port's output does while it writes: HOLD, OLD or NEW.
    parameter MODE_A = 0, MODE_B = 0,
    // The output at power-up, and after a reset.
    parameter [71:0] START_A = 0, START_B = 0,
    parameter [71:0] RESET_A = 0, RESET_B = 0
) (
    input clk,
    input enable_a, enable_b,
    input reset_a, reset_b,
    input write_a, write_b,
    input [7:0] bytes_a, bytes_b,  // Which bytes of the word to write.
    input [14:0] address_a, address_b,
    input [WRITE_BITS_A-1:0] in_a,
    input [WRITE_BITS_B-1:0] in_b,
    output reg [READ_BITS_A-1:0] out_a,
    output reg [READ_BITS_B-1:0] out_b
);
    localparam HOLD = 0, OLD = 1, NEW = 2;

    reg [9*BYTES-1:0] memory;
    initial begin
        memory = CONTENTS;
        out_a = START_A;
        out_b = START_B;
    end

    // Where in `memory` the word of so many bits at this address starts.
    function integer start(input integer address, input integer bits);
        integer step, first;
        begin
            step = bits < 9 ? bits : bits / 9 * 8;
            first = address / step * step;
            start = first / 8 * 9 + first % 8;
        end
    endfunction

    function overlap(input integer one, one_bits, other, other_bits);
        overlap = one < other + other_bits && other < one + one_bits;
    endfunction

    task store(input integer first, bits, input [7:0] bytes, input [71:0] word);
        integer k;
        for (k = 0; k < bits; k = k + 1)
            if (bytes[k / 9]) memory[first + k] = word[k];
    endtask

    reg clears_a, clears_b, writes_a, writes_b, spoilt_a, spoilt_b;
    reg [READ_BITS_A-1:0] old_a;
    reg [READ_BITS_B-1:0] old_b;
    integer from_a, from_b, to_a, to_b;

    always @(posedge clk) begin
        clears_a = reset_a && (enable_a || !RESET_NEEDS_ENABLE);
        clears_b = reset_b && (enable_b || !RESET_NEEDS_ENABLE);
        writes_a = enable_a && write_a && bytes_a != 0 && (!reset_a || RESET_NEEDS_ENABLE);
        writes_b = enable_b && write_b && bytes_b != 0 && (!reset_b || RESET_NEEDS_ENABLE);
        from_a = start(address_a, READ_BITS_A);
        from_b = start(address_b, READ_BITS_B);
        to_a = start(address_a, WRITE_BITS_A);
        to_b = start(address_b, WRITE_BITS_B);

        old_a = memory[from_a +: READ_BITS_A];
        old_b = memory[from_b +: READ_BITS_B];
        if (writes_a) store(to_a, WRITE_BITS_A, bytes_a, in_a);
        if (writes_b) store(to_b, WRITE_BITS_B, bytes_b, in_b);

        // A word that is read while the other port writes it is undefined. Here it is inverted, so
        // that a netlist that relies on it fails in a simulator with no x too.
        spoilt_a = writes_b && !(SHARES_OLD_WORD && MODE_B == OLD)
            && overlap(from_a, READ_BITS_A, to_b, WRITE_BITS_B);
        spoilt_b = writes_a && !(SHARES_OLD_WORD && MODE_A == OLD)
            && overlap(from_b, READ_BITS_B, to_a, WRITE_BITS_A);

        if (clears_a) out_a <= RESET_A;
        else if (writes_a && MODE_A == NEW) out_a <= memory[from_a +: READ_BITS_A];
        else if (enable_a && !(writes_a && MODE_A == HOLD)) out_a <= spoilt_a ? ~old_a : old_a;

        if (clears_b) out_b <= RESET_B;
        else if (writes_b && MODE_B == NEW) out_b <= memory[from_b +: READ_BITS_B];
        else if (enable_b && !(writes_b && MODE_B == HOLD)) out_b <= spoilt_b ? ~old_b : old_b;
    end
endmodule
