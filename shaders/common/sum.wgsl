// A sum over a workgroup of 256 threads. It adds in a tree, which keeps float32 accurate.

// Also lent to operators that pass values between threads.
var<workgroup> exchange: array<vec2f, 256>;

// Only the thread of rank 0 gets the total.
fn workgroup_sum(rank: u32, term: vec2f) -> vec2f {
    var total = term;
    for (var width = 64u; width > 0u; width /= 4u) {
        if rank >= width && rank < 4u * width {
            exchange[rank] = total;
        }
        workgroupBarrier();
        if rank < width {
            total = (total + exchange[rank + width]) + (exchange[rank + 2u * width] + exchange[rank + 3u * width]);
        }
    }
    return total;
}
