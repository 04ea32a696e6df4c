! Times the subroutines of Cloud_Detect 2.3, called once for each field of view with the data in memory.
!
! Link it with either implementation. It reads a cloud_detection_input.dat with imager data, prints the least seconds of
! CPU time for one field of view, and writes the flags to calls.out. With any argument, each field of view lacks a
! different twentieth of the channels, so that each call brings a new list.
program timed_calls
  implicit none
  interface
    subroutine Imager_Cloud_Detect(sensor, n, channels, n_clusters, flag, fractions, means, stddev, background)
      integer :: sensor, n, channels(:), n_clusters, flag
      real :: fractions(:), means(:, :), stddev(:), background(:)
    end subroutine
    subroutine Cloud_Detect(sensor, n, channels, background, observed, height, flags, tropopause, boundary_layer, imager)
      integer :: sensor, n, channels(:), flags(:), tropopause, boundary_layer, imager
      real :: background(:), observed(:), height(:)
    end subroutine
    subroutine Aerosol_Detect(sensor, n, channels, observed, flag)
      integer :: sensor, n, channels(:), flag
      real :: observed(:)
    end subroutine
  end interface

  type :: field_of_view
    integer, allocatable :: channels(:), cloudy(:)
    real, allocatable :: observed(:), background(:), height(:), fractions(:), means(:, :), stddev(:), imager_background(:)
    integer :: tropopause, boundary_layer, imager, aerosol
  end type field_of_view

  real, parameter :: MIN_SECONDS = 1.0
  type(field_of_view), allocatable :: views(:)
  integer, allocatable :: all_channels(:), imager_channels(:)
  integer :: sensor, n_channels, n_views, n_imager, n_clusters, unit, i
  double precision :: start, finish, least, total

  call Cloud_Detect_Setup()
  call Aerosol_Detect_Setup()
  call read_input()
  least = huge(least)
  total = 0
  do while (total < MIN_SECONDS)
    call cpu_time(start)
    do i = 1, n_views
      call screen(views(i))
    end do
    call cpu_time(finish)
    least = min(least, finish - start)
    total = total + (finish - start)
  end do
  print '(a, es12.5)', 'seconds: ', least/n_views

  open (newunit=unit, file='calls.out', status='replace')
  do i = 1, n_views
    write (unit, '(*(i1))') views(i)%imager, views(i)%aerosol, views(i)%cloudy
  end do

contains

  subroutine screen(view)
    type(field_of_view), intent(inout) :: view

    call Imager_Cloud_Detect(sensor, n_imager, imager_channels, n_clusters, view%imager, view%fractions, view%means, &
                             view%stddev, view%imager_background)
    call Cloud_Detect(sensor, size(view%channels), view%channels, view%background, view%observed, view%height, &
                      view%cloudy, view%tropopause, view%boundary_layer, view%imager)
    call Aerosol_Detect(sensor, size(view%channels), view%channels, view%observed, view%aerosol)
  end subroutine screen

  subroutine read_input()
    open (newunit=unit, file='cloud_detection_input.dat', status='old', action='read')
    read (unit, *) sensor
    read (unit, *) n_channels
    allocate (all_channels(n_channels))
    read (unit, *) all_channels
    read (unit, *) n_views
    read (unit, *) n_imager
    allocate (imager_channels(n_imager), views(n_views))
    read (unit, *) imager_channels
    read (unit, *) n_clusters
    do i = 1, n_views
      call read_view(views(i), i)
    end do
    close (unit)
  end subroutine read_input

  subroutine read_view(view, number)
    type(field_of_view), intent(out) :: view
    integer, intent(in) :: number
    real :: position(2), observed(n_channels), background(n_channels), height(n_channels)
    logical :: is_kept(n_channels)
    integer :: column

    allocate (view%fractions(n_clusters), view%means(n_imager, n_clusters))
    allocate (view%stddev(n_imager), view%imager_background(n_imager))
    read (unit, *) position
    read (unit, *) view%tropopause, view%boundary_layer
    read (unit, *) observed
    read (unit, *) background
    read (unit, *) height
    read (unit, *) view%fractions, view%means, view%stddev, view%imager_background
    is_kept = [(command_argument_count() == 0 .or. mod(column + number, 20) /= 0, column=1, n_channels)]
    view%channels = pack(all_channels, is_kept)
    view%observed = pack(observed, is_kept)
    view%background = pack(background, is_kept)
    view%height = pack(height, is_kept)
    allocate (view%cloudy(count(is_kept)))
  end subroutine read_view

end program timed_calls
