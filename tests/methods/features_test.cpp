// A shortcut lists the features that it supports, so one that it has never heard of keeps it out.
#include "host/model/features.hpp"

#include <set>

#include "tests/support/checks.hpp"

namespace nines::test {
namespace {

TEST(Features, EachHasItsOwnNameAndIsRefusedUnlessListed) {
  std::set<std::string_view> names;
  for (int i = 0; i < static_cast<int>(Feature::count); ++i) {
    const auto feature = static_cast<Feature>(i);
    EXPECT_TRUE(names.insert(name_of(feature)).second) << name_of(feature);
    EXPECT_EQ(Features{feature}.beyond({}), feature);
    EXPECT_EQ((kClassic + Features{feature}).within(kClassic), kClassic.has(feature));
  }
}

TEST(Features, ThePapersSamplersRefuseEachLaterKey) {
  const std::string pair = "[components.a]\ncount = 2\nneed = 1\nrepair = { rate = 1 }\n";
  const std::string life = "life = { rate = 1e-3 }\n";
  for (const std::string& keys : {std::string("life = { law = 'weibull', shape = 2, scale = 1e3 }"),
                                  life + "common_cause = 0.1", life + "failed_at_start = 0.1"}) {
    const Model model = parse_model(pair + keys);
    EXPECT_THAT([&] { estimate(model, {unreliability(10)}, {.method = Method::bfb}); },
                ::testing::ThrowsMessage<InputError>(HasSubstr("the method bfb needs")))
        << keys;
  }
}

}  // namespace
}  // namespace nines::test
