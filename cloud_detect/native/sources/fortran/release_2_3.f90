! The subroutines of Cloud_Detect 2.3, under their own names and arguments.
! Faults go to ABOR1: the model's own, or that of abor1.f90.

recursive subroutine Cloud_Detect_Setup()
  use cloud_detect_native, only: CD_RELEASE_2_3
  use cloud_detect_old_names
  implicit none

  call set_up(ABOR1, CD_RELEASE_2_3, '_CLDDET.NL')
end subroutine Cloud_Detect_Setup


recursive subroutine Aerosol_Detect_Setup()
  use cloud_detect_native, only: CD_RELEASE_2_3
  use cloud_detect_old_names
  implicit none

  call set_up(ABOR1, CD_RELEASE_2_3, '_AERDET.NL')
end subroutine Aerosol_Detect_Setup


recursive subroutine Imager_Cloud_Detect(sensor, n, channels, n_clusters, flag, fractions, means, stddev, background)
  use, intrinsic :: iso_c_binding, only: c_int32_t, c_loc
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_2_3, cd_flag
  use cloud_detect_old_names
  implicit none
  integer, intent(in) :: sensor, n, channels(:), n_clusters
  integer, intent(out) :: flag
  real, intent(in) :: fractions(:), means(:, :), stddev(:), background(:)
  integer(cd_flag), target :: imager

  imager = 0
  if (uses_imager(ABOR1, CD_RELEASE_2_3, sensor)) call check_imager()
  flag = imager

contains

  ! An array that has a count of 0 is not looked at, since it may not be allocated.
  recursive subroutine check_imager()
    real :: none(0)

    if (n <= 0) then
      call check_no_imager(ABOR1, CD_RELEASE_2_3, sensor, storage_size(0.0), imager)
    else if (has_room(ABOR1, n, min(size(channels), size(stddev), size(background)))) then
      if (n_clusters <= 0) then
        call check(0, channels, none, none, stddev, background)
      else if (has_room(ABOR1, n, size(means, 1))) then
        if (.not. has_room(ABOR1, n_clusters, min(size(fractions), size(means, 2)))) return
        call check(n_clusters, channels, fractions, means(:n, :n_clusters), stddev, background)
      end if
    end if
  end subroutine check_imager

  recursive subroutine check(n_clusters, channels, fractions, means, stddev, background)
    integer, intent(in) :: n_clusters
    integer, intent(in), target :: channels(n)
    real, intent(in), target :: fractions(n_clusters), means(n, n_clusters), stddev(n), background(n)
    integer(c_int32_t), allocatable, target :: copy(:)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_imager_channels = n
    given%n_clusters = n_clusters
    given%imager_channels = address_of(channels, copy)
    given%cluster_fraction = c_loc(fractions)
    given%cluster_mean = c_loc(means)
    given%imager_stddev = c_loc(stddev)
    given%imager_background = c_loc(background)
    wanted%imager = c_loc(imager)
    call screen(ABOR1, CD_RELEASE_2_3, sensor, storage_size(0.0), given, wanted)
  end subroutine check

end subroutine Imager_Cloud_Detect


recursive subroutine Cloud_Detect(sensor, n, channels, background, observed, height, flags, tropopause, &
                                  boundary_layer_top, imager)
  use, intrinsic :: iso_c_binding, only: c_int32_t, c_loc
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_2_3, cd_flag
  use cloud_detect_old_names
  implicit none
  integer, intent(in) :: sensor, n, channels(:), tropopause, boundary_layer_top, imager
  real, intent(in) :: background(:), observed(:), height(:)
  integer, intent(out) :: flags(:)
  integer(cd_flag), target :: cloudy(size(flags))

  cloudy = 1
  if (has_room(ABOR1, n, min(size(channels), size(background), size(observed), size(height), size(flags)))) then
    call search(channels, background, observed, height)
  end if
  call give(flags)

contains

  recursive subroutine search(channels, background, observed, height)
    integer, intent(in), target :: channels(n)
    real, intent(in), target :: background(n), observed(n), height(n)
    integer(c_int32_t), allocatable, target :: copy(:)
    real, target :: tops(2)
    integer(cd_flag), target :: sees_cloud
    type(c_observations) :: given
    type(c_results) :: wanted

    tops = real([tropopause, boundary_layer_top])
    sees_cloud = merge(1_cd_flag, 0_cd_flag, imager /= 0)
    given%n_channels = n
    given%channels = address_of(channels, copy)
    given%observed = c_loc(observed)
    given%background = c_loc(background)
    given%height = c_loc(height)
    given%tropopause = c_loc(tops(1))
    given%boundary_layer_top = c_loc(tops(2))
    given%given_imager = c_loc(sees_cloud)
    wanted%cloudy = c_loc(cloudy)
    call screen(ABOR1, CD_RELEASE_2_3, sensor, storage_size(0.0), given, wanted)
  end subroutine search

  ! This is widen, for default integers.
  recursive subroutine give(flags)
    integer, intent(out) :: flags(size(cloudy))
    integer :: first, offset

    do first = 1, size(flags) - 15, 16
      do offset = 0, 15
        flags(first + offset) = cloudy(first + offset)
      end do
    end do
    flags(first:) = cloudy(first:)
  end subroutine give

end subroutine Cloud_Detect


recursive subroutine Aerosol_Detect(sensor, n, channels, observed, flag)
  use, intrinsic :: iso_c_binding, only: c_int32_t, c_loc
  use cloud_detect_binding
  use cloud_detect_native, only: CD_RELEASE_2_3, cd_flag
  use cloud_detect_old_names
  implicit none
  integer, intent(in) :: sensor, n, channels(:)
  real, intent(in) :: observed(:)
  integer, intent(out) :: flag
  integer(cd_flag), target :: aerosol

  aerosol = 0
  if (has_room(ABOR1, n, min(size(channels), size(observed)))) call test(channels, observed)
  flag = aerosol

contains

  recursive subroutine test(channels, observed)
    integer, intent(in), target :: channels(n)
    real, intent(in), target :: observed(n)
    integer(c_int32_t), allocatable, target :: copy(:)
    type(c_observations) :: given
    type(c_results) :: wanted

    given%n_channels = n
    given%channels = address_of(channels, copy)
    given%observed = c_loc(observed)
    wanted%aerosol = c_loc(aerosol)
    call screen(ABOR1, CD_RELEASE_2_3, sensor, storage_size(0.0), given, wanted)
  end subroutine test

end subroutine Aerosol_Detect
