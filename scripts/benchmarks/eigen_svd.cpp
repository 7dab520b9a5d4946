// Eigen's BDCSVD on MPFR, with both sets of vectors.
// Reads "bits rows columns" and the entries by rows. Prints the seconds, then the singular values.
#include <Eigen/SVD>
#include <chrono>
#include <iostream>
#include <unsupported/Eigen/MPRealSupport>

using Matrix = Eigen::Matrix<mpfr::mpreal, Eigen::Dynamic, Eigen::Dynamic>;

int main() {
    int bits, rows, columns;
    std::cin >> bits >> rows >> columns;
    mpfr::mpreal::set_default_prec(bits);
    Matrix a(rows, columns);
    for (int i = 0; i < rows; ++i)
        for (int j = 0; j < columns; ++j) std::cin >> a(i, j);

    const auto start = std::chrono::steady_clock::now();
    const Eigen::BDCSVD<Matrix> svd(a, Eigen::ComputeThinU | Eigen::ComputeThinV);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

    std::cout << elapsed.count() << '\n';
    std::cout.precision(bits * 3 / 10);
    for (const auto& value : svd.singularValues()) std::cout << value << '\n';
}
