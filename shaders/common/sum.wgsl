// A sum over a workgroup of 256 threads. It adds in a tree, which keeps float32 accurate.

var<workgroup> terms: array<vec2f, 256>;

// Only the thread of rank 0 gets the total.
fn workgroup_sum(rank: u32, term: vec2f) -> vec2f {
    var total = term;
    for (var width = 64u; width > 0u; width /= 4u) {
        if rank >= width && rank < 4u * width {
            terms[rank] = total;
        }
        workgroupBarrier();
        if rank < width {
            total = (total + terms[rank + width]) + (terms[rank + 2u * width] + terms[rank + 3u * width]);
        }
    }
    return total;
}
